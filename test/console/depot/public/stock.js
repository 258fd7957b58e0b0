export default function draw(element, { records, signal }) {
  const stop = records('depot/part')
    .live({ where: { quantity: 0 }, sort: ['name'] })
    .subscribe((parts) => {
      element.textContent = `Out of stock: ${parts.map((part) => part.name).join(', ')}`
    })
  signal.addEventListener('abort', stop)
}
