-- The state of messages, codes, exports and erasures. Workflows hold only the IDs of these rows.

-- +goose Up
CREATE TABLE messages (
    org_id       uuid NOT NULL,
    id           uuid NOT NULL,
    customer_id  uuid, -- null for a code to someone who has no record yet
    channel      text NOT NULL,
    template     text NOT NULL,
    class        text NOT NULL,
    status       text NOT NULL,
    reason       text NOT NULL, -- why it was not sent
    content      bytea, -- recipient and values
    secrets      bytea, -- codes and links, kept only until the message leaves
    leased_until timestamptz,
    expires_at   timestamptz NOT NULL,
    sent_at      timestamptz,
    created_at   timestamptz NOT NULL,
    PRIMARY KEY (org_id, id),
    FOREIGN KEY (org_id, customer_id) REFERENCES customers
);
CREATE INDEX messages_customer ON messages (org_id, customer_id, id);
CALL protect_by_customer('messages');

CREATE TABLE verifications (
    org_id      uuid NOT NULL,
    id          uuid NOT NULL,
    customer_id uuid,
    purpose     text NOT NULL,
    medium      text NOT NULL,
    status      text NOT NULL,
    sealed      bytea, -- the address, and what to do once it is proved
    code_hash   bytea,
    attempts    integer NOT NULL,
    message_id  uuid NOT NULL, -- carries the current code
    notice_id   uuid, -- tells the previous address
    expires_at  timestamptz NOT NULL,
    created_at  timestamptz NOT NULL,
    PRIMARY KEY (org_id, id),
    FOREIGN KEY (org_id, customer_id) REFERENCES customers
);
CREATE INDEX verifications_customer ON verifications (org_id, customer_id, id);
CALL protect_by_customer('verifications');

CREATE TABLE data_exports (
    org_id        uuid NOT NULL,
    id            uuid NOT NULL,
    customer_id   uuid NOT NULL,
    status        text NOT NULL,
    size          bigint NOT NULL,
    leased_until  timestamptz, -- while a download runs
    expires_at    timestamptz NOT NULL,
    downloaded_at timestamptz,
    created_at    timestamptz NOT NULL,
    PRIMARY KEY (org_id, id),
    FOREIGN KEY (org_id, customer_id) REFERENCES customers
);
CREATE INDEX data_exports_customer ON data_exports (org_id, customer_id);
CALL protect_by_customer('data_exports');

CREATE TABLE erasures (
    org_id          uuid NOT NULL REFERENCES organisations,
    id              uuid NOT NULL,
    customer_id     uuid NOT NULL,
    parent_id       uuid, -- the guardian's erasure that took this dependent along
    status          text NOT NULL,
    requested_by    text NOT NULL,
    originals       bytea, -- what a restore needs
    pseudonym       uuid, -- forgotten at the end
    confirmation_id uuid,
    confirmation    text NOT NULL,
    counts          jsonb NOT NULL,
    receipt         bytea, -- the exact bytes that were signed
    signature       bytea,
    due_at          timestamptz NOT NULL,
    finished_at     timestamptz,
    created_at      timestamptz NOT NULL,
    PRIMARY KEY (org_id, id)
);
CREATE INDEX erasures_customer ON erasures (org_id, customer_id);
CREATE INDEX erasures_parent ON erasures (org_id, parent_id) WHERE parent_id IS NOT NULL;
CREATE UNIQUE INDEX erasures_one_at_a_time ON erasures (org_id, customer_id) WHERE status <> 'restored';
CALL protect_by_role('erasures', '{}', '{admin}');

CREATE TABLE erased_contacts (
    org_id     uuid NOT NULL,
    hash       bytea NOT NULL, -- keyed
    erasure_id uuid NOT NULL,
    PRIMARY KEY (org_id, hash, erasure_id),
    FOREIGN KEY (org_id, erasure_id) REFERENCES erasures
);
CREATE INDEX erased_contacts_erasure ON erased_contacts (org_id, erasure_id);
CALL protect_by_role('erased_contacts', '{}');
