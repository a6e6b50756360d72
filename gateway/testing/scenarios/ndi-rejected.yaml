version: 1
name: A rejection on the NDI soft token ends the sign-in
vendors: [ndi]
steps:
  - send: {userId: ndi, password: sandbox}
    expect: {stage: secondFactor, authenticators: [{provider: ndi, type: stoken}]}
  - send: {secondFactor: approval, authenticatorId: "${authenticator}"}
    expect: {stage: approval, approval: {provider: ndi}}
  - phone: {tap: deny}
  - send: {poll: true}
    httpStatus: 401
    expect: {status: fail, stage: credentials, failureReasons: [{code: adn}]}
    cookies: {access_token: absent}
