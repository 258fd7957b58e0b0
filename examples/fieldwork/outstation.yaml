modules: [automation, messaging, pdf]

# start.js runs this SMTP server, which delivers to the folder data/mail.
mail:
  host: 127.0.0.1
  port: ${MAILBOX_PORT}
  tls: none
  from: Fieldwork <fieldwork@example.test>
publicUrl: http://127.0.0.1:4000
