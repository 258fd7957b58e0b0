import { ParseServer } from 'parse-server'

const { PORT, DATABASE, MASTER_KEY } = process.env

await ParseServer.startApp({
  host: '127.0.0.1',
  port: Number(PORT),
  serverURL: `http://127.0.0.1:${PORT}/parse`,
  databaseURI: DATABASE,
  appId: 'bench',
  masterKey: MASTER_KEY,
  maintenanceKey: crypto.randomUUID(),
  logsFolder: null,
  logLevel: 'error',
})
