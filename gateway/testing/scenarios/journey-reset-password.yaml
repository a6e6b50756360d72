name: A forgotten password is reset by a mailed link, which signs nobody in
journey: passcode
steps:
  - send: {start: true, journey: resetPassword}
    expect: {stage: form}
  - send: {form: {mail: otp@example.com}}
    expect: {stage: form, form: {kind: message}, authId: "${absent}"}
  - send: {start: true, journey: resetPassword, resume: "${link}"}
    expect: {stage: form, form: {fields: [{type: newPassword}]}}
  - send: {form: {newPassword: Another-sample-1}}
    expect: {status: success, stage: credentials}
    cookies: {access_token: absent}
  - send: {userId: otp, password: Another-sample-1}
    expect: {stage: otp}
