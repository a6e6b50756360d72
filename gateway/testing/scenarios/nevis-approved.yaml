version: 1
name: A push is approved in the Nevis app
vendors: [nevis]
steps:
  - send: {userId: nevis, password: sandbox}
    expect:
      stage: secondFactor
      authenticators: [{provider: nevis, type: push}, {provider: nevis, type: qr}]
  - send: {secondFactor: approval, authenticatorId: "${authenticator}"}
    expect: {stage: approval, approval: {provider: nevis}}
  - send: {poll: true}
    expect: {stage: approval}
  - phone: {tap: approve}
  - send: {poll: true}
    expect: {stage: device}
  - send: {saveDevice: false}
    expect: {stage: final, userId: nevis}
    cookies: {access_token: set}
