# Sample accounts. Nobody here is a real person.
users:
  - userId: saltedge
    about: Has the Salt Edge app on iOS; signs in by passcode, enrols it, and approves from then on
    password: sandbox
    emails: [saltedge@example.com]
    devices: {saltedge: {platform: ios}}

  - userId: saltedge-android
    about: The same with the Android app, which refuses a gateway at localhost
    password: sandbox
    emails: [saltedge-android@example.com]
    devices: {saltedge: {platform: android}}
