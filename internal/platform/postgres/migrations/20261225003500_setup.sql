-- A new organisation is asked where it is before anything depends on that. Those that exist have said so.
-- +goose Up
ALTER TABLE organisations ADD awaits_setup boolean NOT NULL DEFAULT false;
