# Sample accounts with an NDI soft token. The ids and UUIDs are nobody's.
users:
  - userId: ndi
    about: Approves on an NDI soft token, or signs in at the ASP with the NDI id sample-ndi
    password: &password sandbox
    emails: [ndi@example.com]
    attributes: {ndiId: sample-ndi, ndiUuid: 00000000-0000-4000-8000-000000000001}
    devices:
      ndi:
        - {name: Sample phone}

  - userId: ndi-revoked
    about: Has an NDI soft token whose certificate is revoked, so that its approval is refused
    password: *password
    emails: [ndi-revoked@example.com]
    attributes: {ndiId: sample-ndi-revoked, ndiUuid: 00000000-0000-4000-8000-000000000002}
    devices:
      ndi:
        - {name: Sample lost phone, certificate: revoked}
