name: A passkey is registered, and then signs in with no name and no password
journey: usernameless
steps:
  - send: {start: true}
    expect: {stage: passkey, passkey: {ceremony: get}}
  - name: There is no passkey yet, so the user closes the browser's prompt
    send: {passkey: {error: NotAllowedError}}
    expect: {stage: form, form: {kind: credentials}}
  - send: {form: {username: otp, password: sandbox}}
    expect: {stage: passkey, passkey: {ceremony: create}}
  - send: {passkey: "${passkey}"}
  - send: {start: true}
  - send: {passkey: "${passkey.otp}"}
    expect: {stage: final, userId: otp}
