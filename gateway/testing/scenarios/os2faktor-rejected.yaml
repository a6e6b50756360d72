version: 1
name: A rejection in the OS2faktor app ends the sign-in
vendors: [os2faktor]
steps:
  - send: {userId: os2faktor, password: sandbox}
  - send: {secondFactor: approval, authenticatorId: "${authenticator}"}
  - phone: {tap: deny}
  - send: {poll: true}
    httpStatus: 401
    expect: {stage: credentials, failureReasons: [{code: adn}]}
    cookies: {access_token: absent}
