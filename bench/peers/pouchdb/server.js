// PouchDB has no rules for records. Its users give each person a database, as here.
import express from 'express'
import expressPouchDB from 'express-pouchdb'
import PouchDB from 'pouchdb-node'

const { PORT, TOKEN, FOLDER } = process.env

const app = express()
app.get('/health', (_request, response) => response.json({}))
app.use(({ headers }, response, next) => {
  if (headers.authorization === `Bearer ${TOKEN}`) next()
  else response.sendStatus(401)
})
app.use(expressPouchDB(PouchDB.defaults({ prefix: `${FOLDER}/` }), { mode: 'minimumForPouchDB' }))
app.listen(Number(PORT), '127.0.0.1')
