-- +goose Up
CREATE TABLE automations (
    org_id       uuid NOT NULL REFERENCES organisations,
    id           uuid NOT NULL,
    name         text NOT NULL,
    preset       text NOT NULL,
    definition   jsonb NOT NULL,
    active       boolean NOT NULL,
    activated_at timestamptz, -- nothing that happened before lets anyone in
    swept_at     timestamptz, -- everyone whose date came before has been let in
    created_at   timestamptz NOT NULL,
    updated_at   timestamptz NOT NULL,
    PRIMARY KEY (org_id, id)
);
CREATE UNIQUE INDEX automations_preset ON automations (org_id, preset) WHERE preset <> '';
CALL protect_by_role('automations', '{admin}', '{manager,front_desk}');

CREATE TABLE journeys (
    org_id        uuid NOT NULL,
    id            uuid NOT NULL,
    automation_id uuid NOT NULL,
    customer_id   uuid NOT NULL,
    occasion      text NOT NULL, -- the event or date that let them in, which does so once
    since_id      uuid NOT NULL, -- only later events end or convert the journey
    subject_id    uuid,
    anchor_at     timestamptz,
    definition    jsonb NOT NULL, -- as it was at the entry
    step          integer NOT NULL,
    due_at        timestamptz NOT NULL,
    status        text NOT NULL,
    problem       text NOT NULL,
    message_ids   uuid[] NOT NULL,
    reviewed      boolean NOT NULL,
    converted_at  timestamptz,
    ended_at      timestamptz,
    created_at    timestamptz NOT NULL,
    PRIMARY KEY (org_id, id),
    UNIQUE (org_id, customer_id, automation_id, occasion),
    FOREIGN KEY (org_id, automation_id) REFERENCES automations ON DELETE CASCADE,
    FOREIGN KEY (org_id, customer_id) REFERENCES customers
);
CREATE INDEX journeys_automation ON journeys (org_id, automation_id, id);
CALL protect_by_customer('journeys');
CREATE POLICY staff_only ON journeys AS RESTRICTIVE USING (actor_role() <> 'customer');
