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
      - github.com/kith-crm/kith/internal/base/actor.Kind
      - github.com/kith-crm/kith/internal/people/consent.Purpose
      - github.com/kith-crm/kith/internal/people/customer.Kind
      - github.com/kith-crm/kith/internal/sales/membership.Collection
      - github.com/kith-crm/kith/internal/sales/membership.Status
      - github.com/kith-crm/kith/internal/sales/pass.Status
      - github.com/kith-crm/kith/internal/base/text.Language
      - github.com/kith-crm/kith/internal/sales/wallet.Reason
  Long: { model: github.com/99designs/gqlgen/graphql.Int64 }
  JSON: { model: github.com/kith-crm/kith/api/graphql/model.JSON }
  Wallet: { model: github.com/kith-crm/kith/internal/sales/wallet.Summary }
  Pass: { model: github.com/kith-crm/kith/internal/sales/pass.Pass }
  Membership: { model: github.com/kith-crm/kith/internal/sales/membership.Membership }
  Consent: { model: github.com/kith-crm/kith/internal/people/consent.Consent }
  Filter: { model: github.com/kith-crm/kith/internal/people/directory.Condition }
