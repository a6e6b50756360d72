# Sample accounts, one for each path through a sign-in. Nobody here is a real person.
users:
  - userId: everything
    about: Has every factor, with two email addresses, a mobile number and a landline
    password: &password sandbox
    emails: [everything@example.com, second.address@example.org]
    phones: ["+1 202 555 0143", "+44 20 7946 0958"]
    kba: &questions
      - {question: What colour is the sample car?, answer: blue}
      - {question: What is the sample pet called?, answer: rex}
      - {question: Where is the sample school?, answer: springfield}
    person: &person {lastName: Sample, birthDate: 1990-01-31, ssn: "000123456", accountNumber: "0001234567"}
    lastLogin: 2025-01-15T09:30:00Z
    roles: [Consumer, Cosigner]
    appSecret: &secret ONQW4ZDCN54C243BNVYGYZJNMFYHALLL
    push: true
    recoveryCodes: &codes [Sample0001, Sample0002, Sample0003]
    profile: &profile {givenName: Sample, sn: Sample, preferences: {updates: true, marketing: true}}

  - userId: otp
    about: Gets a passcode by email, and falls back to personal details
    password: *password
    emails: [otp@example.com]
    person: *person
    lastLogin: 2025-01-15T09:30:00Z

  - userId: kba
    about: Has security questions and no contact
    password: *password
    kba: *questions
    person: *person

  - userId: nppi
    about: Has no contact and no questions, so goes straight to personal details
    password: *password
    person: *person

  - userId: trusted
    about: Needs no second factor on the device whose print is {"identifier":"sample-device"}
    password: *password
    emails: [trusted@example.com]
    person: *person
    trustedDevices: [{identifier: sample-device}]

  - userId: undeliverable
    about: No passcode can be sent, which leaves the security questions
    password: *password
    emails: [undeliverable@example.com]
    undeliverable: true
    kba: *questions
    person: *person

  - userId: softlocked
    about: Was locked a minute ago for too many wrong passwords, and stays so
    password: *password
    emails: [softlocked@example.com]
    lockedSecondsAgo: 60

  - userId: hardlocked
    about: Is inactive in the directory
    password: *password
    emails: [hardlocked@example.com]
    status: Inactive

  # The rest differ from `otp` only in journeys other than the original flow's.
  - userId: app
    about: Has an authenticator app and recovery codes
    password: *password
    emails: [app@example.com]
    appSecret: *secret
    recoveryCodes: *codes
    profile: *profile

  - userId: push
    about: Has a phone for AM's push messages, and recovery codes
    password: *password
    emails: [push@example.com]
    push: true
    recoveryCodes: *codes
    profile: *profile

  - userId: passkey
    about: Has a passkey that only tests can use, since no browser holds it
    password: *password
    emails: [passkey@example.com]
    passkey: true
    recoveryCodes: *codes
    profile: *profile

  - userId: newcomer
    about: Has not accepted the terms, and is due to be asked for preferences
    password: *password
    emails: [newcomer@example.com]
    acceptedTerms: false
    loginCount: 2

  - userId: expiring
    about: Has a password that expires soon
    password: *password
    emails: [expiring@example.com]
    passwordState: expiring
    profile: *profile

  - userId: mustchange
    about: Must choose a new password
    password: *password
    emails: [mustchange@example.com]
    passwordState: mustChange
    profile: *profile
