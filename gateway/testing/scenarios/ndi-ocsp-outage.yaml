version: 1
name: After OCSP has failed three times the CRL decides, and still refuses a revoked certificate
vendors: [ndi]
steps:
  - fault: {kind: status, httpStatus: 503, service: ndi, operation: ocsp, times: 100}
  - send: {userId: ndi, password: sandbox}
    expect: {stage: secondFactor, authenticators: [{provider: ndi, type: stoken}]}
  - send: {secondFactor: approval, authenticatorId: "${authenticator}"}
    expect: {stage: approval, approval: {provider: ndi}}
  - phone: {tap: approve}
  - send: {poll: true}
    expect: {status: success, stage: approval}
  - send: {poll: true}
    expect: {status: success, stage: approval}
  - send: {poll: true}
    expect: {status: success, stage: device}
  - send: {saveDevice: false}
    expect: {stage: final, userId: ndi}
    cookies: {access_token: set}
  - send: {userId: ndi-revoked, password: sandbox}
    expect: {stage: secondFactor, authenticators: [{provider: ndi, type: stoken}]}
  - send: {secondFactor: approval, authenticatorId: "${authenticator}"}
    expect: {stage: approval, approval: {provider: ndi}}
  - phone: {tap: approve}
  - send: {poll: true}
    httpStatus: 401
    expect: {status: fail, stage: credentials, failureReasons: [{code: adn}]}
    cookies: {access_token: absent}
