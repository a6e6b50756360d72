name: A vendor's callbacks are handed to the front-end
journey: vendor
steps:
  - send: {userId: otp, password: sandbox}
    expect: {stage: form, form: {fields: [{type: relay, callback: PingOneProtectInitializeCallback}]}}
  - send: {form: {relay: [""]}}
    expect: {stage: form, form: {fields: [{type: relay, callback: PingOneProtectEvaluationCallback}]}}
  - send: {form: {relay: [sample-signals, ""]}}
    expect: {stage: otp}
