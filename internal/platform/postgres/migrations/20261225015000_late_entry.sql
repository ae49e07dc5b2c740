-- The past dates of those who are being let into an automation on purpose.

-- +goose Up
ALTER TABLE automations ADD late_from timestamptz, ADD late_until timestamptz;
