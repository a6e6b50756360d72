version: 1
name: The password leads to masked contacts and the other factors
settings:
  policy: {otp: {channels: [email, sms, voice]}}
steps:
  - send: {userId: everything, password: sandbox}
    httpStatus: 200
    expect:
      status: success
      stage: secondFactor
      authId: "${any}"
      otp:
        contactOptions:
          - {id: "${any}", channels: [email], description: e***g@e***.com}
          - {id: "${any}", channels: [email], description: s***s@e***.org}
          - {id: "${any}", channels: [sms, voice], description: (***) ****-0143}
          - {id: "${any}", channels: [voice], description: (***) ****-0958}
      hasKBA: true
      hasNPPI: true
      lastLoginOn: "2025-01-15T09:30:00Z"
