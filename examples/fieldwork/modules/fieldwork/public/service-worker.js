// Keeps the app's own files, so that it opens with no network. It never touches the API's answers:
// the client keeps the data, by user, in IndexedDB.
const CACHE = 'fieldwork'
const DOWNLOAD_TIMEOUT = 3000
const FILES = ['./', 'app.js', 'controls.css', 'icon.svg', 'style.css'].map(
  (file) => new URL(file, location.href).pathname,
)

self.addEventListener('install', (event) => {
  self.skipWaiting()
  event.waitUntil(download())
})

self.addEventListener('fetch', (event) => {
  const { origin, pathname } = new URL(event.request.url)
  if (origin === location.origin && FILES.includes(pathname)) {
    event.respondWith(answer(event.request, pathname))
  }
})

async function answer(request, path) {
  if (request.mode === 'navigate') {
    // Each page load looks for a new version. With no signal, or a weak one, the stored one will do.
    await download(AbortSignal.timeout(DOWNLOAD_TIMEOUT)).catch(() => {})
  }
  const stored = await caches.match(path, { cacheName: CACHE })
  return stored ?? fetch(request)
}

/** `addAll` stores every file or none, so a lost connection cannot leave two versions mixed. */
async function download(signal) {
  const cache = await caches.open(CACHE)
  await cache.addAll(FILES.map((path) => new Request(path, { cache: 'no-cache', signal })))
}
