version: 1
name: The bank has a payment approved while push is down, then revokes the phone
vendors: [saltedge]
steps:
  - send: {userId: saltedge, password: sandbox}
    expect: {stage: secondFactor, authenticators: []}
  - send: {secondFactor: otp, delivery: {contactId: "${contact}", channel: email}}
  - send: {passcode: "${passcode}"}
  - send: {saveDevice: false}
  - http: {method: POST, path: /authenticators/saltedge/enrolments}
    expect: {deepLink: "${any}", qrCode: "${any}"}
  - phone: {scan: "${reply.deepLink}"}
  - fault: {kind: status, service: saltedge}
  - http:
      path: /authenticators/saltedge/internal/authorizations
      headers: &key {Authorization: Bearer sandbox-saltedge-key-for-the-bank}
      json: {data: {user_id: saltedge, title: Payment, description: 120.00 EUR to Sample Shop}}
    httpStatus: 201
    expect: {data: {status: pending}}
    keep: {payment: data.id}
  - phone: {tap: approve}
  - http:
      path: "/authenticators/saltedge/internal/authorizations/${payment}"
      headers: *key
    expect: {data: {status: confirmed, log: {signature: "${any}"}}}
  - http:
      method: DELETE
      path: /authenticators/saltedge/internal/connections
      query: {user_id: saltedge}
      headers: *key
  - send: {userId: saltedge, password: sandbox}
    expect: {stage: secondFactor, authenticators: []}
