# Sample accounts with OS2faktor clients. No CPR number starts with 00, so these are nobody's.
users:
  - userId: os2faktor
    about: Approves in the OS2faktor app, which is found by its device id
    password: &password sandbox
    emails: [os2faktor@example.com]
    attributes: {os2faktorDeviceId: 900-100-200-301}
    devices:
      os2faktor:
        - {deviceId: 900-100-200-301, type: ANDROID, name: Sample phone, prime: true}

  - userId: os2faktor-many
    about: Has three OS2faktor clients, found by CPR number; the code app opens a page
    password: *password
    emails: [os2faktor-many@example.com]
    attributes: {cprNumber: 000000-1234}
    devices:
      os2faktor:
        - {deviceId: 900-100-200-302, cpr: &cpr "0000001234", type: TOTP, name: Sample code app, nsisLevel: LOW}
        - {deviceId: 900-100-200-303, cpr: *cpr, type: WINDOWS, name: Sample laptop, hasPincode: false}
        - {deviceId: 900-100-200-304, cpr: *cpr, type: IOS, name: Sample tablet, nsisLevel: HIGH, prime: true}
