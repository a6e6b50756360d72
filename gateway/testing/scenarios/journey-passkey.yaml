name: A passkey is the second factor
journey: passkey
steps:
  - send: {userId: passkey, password: sandbox}
    expect: {stage: passkey, passkey: {ceremony: get, publicKey: {challenge: "${any}"}}}
  - send: {passkey: "${passkey}"}
    expect: {stage: final, userId: passkey}
  - http: {path: /session}
    expect: {factor: passkey}
