name: A CAPTCHA stands beside the name and the password
journey: captcha
steps:
  - send: {start: true}
    expect: {stage: form, form: {fields: [{type: username}, {type: password}, {type: captcha, siteKey: "${any}"}]}}
  - send: {form: {username: otp, password: sandbox, captcha: sandbox-good}}
    expect: {stage: otp}
