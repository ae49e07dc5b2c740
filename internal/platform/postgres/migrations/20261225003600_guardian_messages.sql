-- The guardian who got a dependent's message.

-- +goose Up
ALTER TABLE messages ADD guardian_id uuid;
CREATE INDEX messages_guardian ON messages (org_id, guardian_id) WHERE guardian_id IS NOT NULL;
