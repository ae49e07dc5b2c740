-- Lets an erasure reach what staff have typed about a person outside their record, and say what it has left.

-- +goose Up
-- The snapshots of audit entries about such texts. They cannot be changed, but an erasure can delete them.
CREATE TABLE audit_texts (
    org_id    uuid NOT NULL REFERENCES organisations,
    id        uuid NOT NULL, -- the entry's
    entity_id uuid NOT NULL,
    snapshot  jsonb, -- sealed. A row without one, whose id is the entity's, says that no more are kept
    PRIMARY KEY (org_id, id)
);
CREATE INDEX audit_texts_entity ON audit_texts (org_id, entity_id);
CALL protect_by_role('audit_texts', '{}', '{admin}');
REVOKE UPDATE ON audit_texts FROM kith_app;
CALL keep_out_of_statistics('audit_texts', '{snapshot}');

INSERT INTO audit_texts (org_id, id, entity_id, snapshot)
SELECT org_id, id, entity_id, plain FROM audit_entries
WHERE plain IS NOT NULL AND customer_id IS NULL
    AND entity_type IN ('automation', 'bulk_action', 'campaign', 'community', 'message_template', 'segment', 'tag');
ALTER TABLE audit_entries DISABLE TRIGGER append_only;
UPDATE audit_entries e SET plain = NULL FROM audit_texts t WHERE (t.org_id, t.id) = (e.org_id, e.id);
ALTER TABLE audit_entries ENABLE TRIGGER append_only;

ALTER TABLE bulk_actions
    ADD customer_id uuid, -- if it reaches only one
    ADD expired_at timestamptz,
    ADD FOREIGN KEY (org_id, customer_id) REFERENCES customers;
CREATE INDEX bulk_actions_customer ON bulk_actions (org_id, customer_id) WHERE customer_id IS NOT NULL;
CREATE INDEX bulk_actions_unexpired ON bulk_actions (org_id, updated_at) WHERE expired_at IS NULL;

ALTER TABLE consents
    ADD guardian_id uuid, -- who decided for a dependent
    ADD guardian_origin bytea; -- sealed under the guardian's key
CREATE INDEX consents_guardian ON consents (org_id, guardian_id) WHERE guardian_id IS NOT NULL;

ALTER TABLE erasures
    ADD dormant boolean NOT NULL DEFAULT false,
    ADD findings jsonb;
