// When a job is closed, its report is printed and mailed. That takes no code, only these records,
// which the console's pages for rules and PDF templates can make as well.

const TEMPLATE = `<style>
  body { font-family: sans-serif; color: #17211e }
  h1 { margin: 4px 0 24px; color: #17695a }
  td { padding: 8px 24px 8px 0; border-top: 1px solid #dfe3dd; white-space: pre-line }
  small, td:first-child { color: #56635e }
</style>
<small>Job report</small>
<h1>\${job.title}</h1>
<table>
  <#list sites as site><tr><td>Site</td><td>\${site.name}</td></tr></#list>
  <tr><td>Visits</td><td>\${job.visits}</td></tr>
  <tr><td>Notes</td><td>\${job.notes!"None"}</td></tr>
</table>`

const execution = (id, name, operation, input) => ['core/execution', { id, name, operation, input }]

/** Each as its model and its values. */
export const REPORT_RECORDS = [
  ['pdf/template', { id: 'job-report', name: 'Job report', content: TEMPLATE }],
  execution('find-site', 'Find the site', 'fieldwork/site.read', {}),
  execution('print-report', 'Print the report', 'pdf/store', {
    templateId: 'job-report',
    name: 'report',
  }),
  execution('mail-report', 'Mail the report', 'messaging/sendMail', {
    to: 'office@example.test',
    subject: 'A job is done',
    text: 'Its report is attached.',
  }),
  [
    'automation/rule',
    {
      name: 'Mail a report when a job is closed',
      trigger: 'change',
      source: 'fieldwork/job',
      on: ['update'],
      where: { status: 'done' },
      becomes: true,
      sources: { site: { execution: 'find-site', input: { where: { id: '{{ record.site }}' } } } },
      steps: [
        {
          name: 'report',
          execution: 'print-report',
          input: { variables: { job: '{{ record }}', sites: '{{ sources.site.items }}' } },
        },
        {
          execution: 'mail-report',
          input: { subject: 'Done: {{ record.title }}', attachments: ['{{ results.report }}'] },
        },
      ],
    },
  ],
]
