name: With marks, a factor counts on AM's own word
journey: passkey
settings: {tree: {proof: session}}
steps:
  - send: {userId: passkey, password: sandbox}
  - send: {passkey: "${passkey}"}
    expect: {stage: final, userId: passkey}
  - http: {path: /session, query: {factor: passkey}}
    expect: {factors: [passkey]}
  - name: If the marks cannot be read, there are no tokens
    fault: {kind: status, operation: session_info, times: null}
  - send: {userId: passkey, password: sandbox}
  - send: {passkey: "${passkey}"}
    expect: {stage: credentials, failureReasons: [{code: exc}]}
    cookies: {access_token: absent}
