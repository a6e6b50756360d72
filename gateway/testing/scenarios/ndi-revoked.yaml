version: 1
name: An approval signed with a revoked certificate is refused
vendors: [ndi]
users:
  - userId: sample
    password: sandbox
    attributes: {ndiId: sample-id}
    devices: {ndi: [{certificate: revoked}]}
steps:
  - send: {userId: sample, password: sandbox}
    expect: {stage: secondFactor, authenticators: [{provider: ndi, type: stoken}]}
  - send: {secondFactor: approval, authenticatorId: "${authenticator}"}
    expect: {stage: approval, approval: {provider: ndi}}
  - phone: {tap: approve}
  - send: {poll: true}
    httpStatus: 401
    expect: {status: fail, stage: credentials, failureReasons: [{code: adn}]}
    cookies: {access_token: absent}
