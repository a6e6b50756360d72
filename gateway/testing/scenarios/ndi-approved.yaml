version: 1
name: Approval on an NDI soft token
vendors: [ndi]
steps:
  - send: {userId: ndi, password: sandbox}
    expect: {stage: secondFactor, authenticators: [{provider: ndi, type: stoken}]}
  - send: {secondFactor: approval, authenticatorId: "${authenticator}"}
    expect: {stage: approval, approval: {provider: ndi}}
  - send: {poll: true}
    expect: {status: success, stage: approval}
  - phone: {tap: approve}
  - send: {poll: true}
    expect: {status: success, stage: device}
  - send: {saveDevice: false}
    expect: {stage: final, userId: ndi}
    cookies: {access_token: set}
