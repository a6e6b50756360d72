name: AM's own push is approved with the right number, and denied with a wrong one
journey: push
steps:
  - send: {userId: push, password: sandbox}
    expect: {stage: approval, approval: {provider: forgerock, challenge: "${any}"}}
  - send: {poll: true}
    expect: {status: success, stage: approval}
  - phone: {number: "${reply.approval.challenge}"}
  - send: {poll: true}
    expect: {stage: final, userId: push}
  - http: {path: /session}
    expect: {factor: approval}
  - send: {userId: push, password: sandbox}
  - phone: {number: "0"}
  - send: {poll: true}
    httpStatus: 401
    expect: {status: fail, stage: credentials}
    cookies: {access_token: absent}
