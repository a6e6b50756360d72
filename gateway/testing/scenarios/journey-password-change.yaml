name: A password that must be changed is a form, and a mere warning is passed by
journey: forms
steps:
  - send: {userId: mustchange, password: sandbox}
    expect: {stage: form, form: {kind: passwordChange}}
  - send: {form: {password: sandbox, newPassword: Another-sample-1}, action: "${action.Submit}"}
    expect: {stage: otp}
  - send: {userId: mustchange, password: Another-sample-1}
    expect: {stage: otp}
  - send: {userId: expiring, password: sandbox}
    expect: {stage: otp}
