package: kith
output: kith/client.go
generate: { models: true, client: true }
output-options:
  response-type-suffix: Result
  # The whole API makes a client of 200,000 lines.
  include-operation-ids: [register, updateProfile, updateConsent, changePhone, readMailbox, verifyPhone, exportOwnData, deleteAccount, listErasures]
