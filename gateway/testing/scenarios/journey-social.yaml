name: The user declines at a provider, and then signs in there
journey: social
steps:
  - &start
    send: {start: true}
    expect: {stage: form, form: {kind: credentials}}
  - &choose
    send: {action: "${reply.actions.0.id}"}
    expect: {stage: redirect, redirect: {method: GET, url: "${any}"}}
  - send: {returned: "${providerRefusal}"}
    expect: {status: fail, stage: credentials}
  - *start
  - *choose
  - send: {returned: "${provider.otp}"}
    expect: {stage: final, userId: otp}
