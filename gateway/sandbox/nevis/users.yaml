# Sample accounts for Nevis.
users:
  - userId: nevis
    about: Approves in a Nevis app, by push or by scanning a QR code
    password: &password sandbox
    emails: [nevis@example.com]
    devices:
      nevis: [{name: Sample phone}]

  - userId: nevis-new
    about: Has no Nevis app yet; signs in by passcode and then registers one
    password: *password
    emails: [nevis-new@example.com]
