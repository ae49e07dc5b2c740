-- +goose Up
-- The records that had been merged into the erased one. An older backup still has them.
ALTER TABLE erasures ADD merged_ids uuid[] NOT NULL DEFAULT '{}';
