version: 1
name: A push is denied in the Nevis app, which ends the sign-in
vendors: [nevis]
steps:
  - send: {userId: nevis, password: sandbox}
    expect:
      stage: secondFactor
      authenticators: [{provider: nevis, type: push}, {provider: nevis, type: qr}]
  - send: {secondFactor: approval, authenticatorId: "${authenticator}"}
    expect: {stage: approval, approval: {provider: nevis}}
  - phone: {tap: deny}
  - send: {poll: true}
    httpStatus: 401
    expect: {stage: credentials, failureReasons: [{code: adn}]}
    cookies: {access_token: absent}
