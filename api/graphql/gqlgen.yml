schema: [schema.graphqls]
exec: { filename: generated/generated.go, package: generated }
model: { filename: model/inputs.go, package: model }
autobind: [github.com/kith-crm/kith/api/graphql/model]
omit_slice_element_pointers: true
omit_root_models: true
skip_mod_tidy: true
skip_validation: true
models:
  ID: { model: github.com/kith-crm/kith/api/graphql/model.ID }
  Date: { model: github.com/kith-crm/kith/api/graphql/model.Date }
  String:
    model:
      - github.com/99designs/gqlgen/graphql.String
      - github.com/kith-crm/kith/internal/actor.Kind
      - github.com/kith-crm/kith/internal/consent.Purpose
      - github.com/kith-crm/kith/internal/customer.Kind
      - github.com/kith-crm/kith/internal/membership.Collection
      - github.com/kith-crm/kith/internal/membership.Status
      - github.com/kith-crm/kith/internal/pass.Status
      - github.com/kith-crm/kith/internal/text.Language
      - github.com/kith-crm/kith/internal/wallet.Reason
  Long: { model: github.com/99designs/gqlgen/graphql.Int64 }
  JSON: { model: github.com/kith-crm/kith/api/graphql/model.JSON }
  Wallet: { model: github.com/kith-crm/kith/internal/wallet.Summary }
  Pass: { model: github.com/kith-crm/kith/internal/pass.Pass }
  Membership: { model: github.com/kith-crm/kith/internal/membership.Membership }
  Consent: { model: github.com/kith-crm/kith/internal/consent.Consent }
  Filter: { model: github.com/kith-crm/kith/internal/directory.Condition }
