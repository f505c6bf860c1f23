-- Run once, as a role with CREATEROLE and CREATEDB, which managed services give. make-secrets.sh fills in the passwords.
-- The owner migrates. The application gets its rights from `tributary migrate`, and none to change the audit log.
CREATE ROLE tributary_owner LOGIN PASSWORD '@OWNER_PASSWORD@';
CREATE ROLE tributary_app LOGIN PASSWORD '@APPLICATION_PASSWORD@';
-- Only a member of a role may give it a database, and only the owner may say who connects.
GRANT tributary_owner TO CURRENT_USER;
CREATE DATABASE tributary OWNER tributary_owner ENCODING 'UTF8' TEMPLATE template0;
SET ROLE tributary_owner;
REVOKE ALL ON DATABASE tributary FROM PUBLIC;
GRANT CONNECT ON DATABASE tributary TO tributary_app;
RESET ROLE;
