-- PostgreSQL's image runs this through psql, once, on an empty volume.
\getenv owner_password KITH_OWNER_PASSWORD
\getenv server_password KITH_SERVER_PASSWORD
\getenv temporal_password TEMPORAL_PASSWORD

CREATE ROLE kith_app;
CREATE ROLE kith_owner LOGIN PASSWORD :'owner_password' IN ROLE kith_app;
CREATE ROLE kith_server LOGIN PASSWORD :'server_password' IN ROLE kith_app;
CREATE DATABASE kith OWNER kith_owner;

CREATE ROLE temporal LOGIN PASSWORD :'temporal_password';
CREATE DATABASE temporal OWNER temporal;
CREATE DATABASE temporal_visibility OWNER temporal;
