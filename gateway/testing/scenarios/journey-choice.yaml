name: The journey's own menu is a form, and leads to a security question that is first set and then asked
journey: menu
steps:
  - send: {userId: otp, password: sandbox}
    expect: {stage: form, form: {kind: choice}}
  - send: {form: {choice: "${option.Security question}"}}
    expect: {stage: form, form: {fields: [{type: question}, {type: question}]}}
  - send:
      form:
        question: {question: "${field.question.options.0.id}", answer: blue}
        question2: {question: "${field.question2.options.1.id}", answer: blue}
    expect: {stage: kba}
  - send: {kbaAnswer: blue}
    expect: {stage: final, userId: otp}
