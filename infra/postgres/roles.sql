-- Run once, as a superuser; make-secrets.sh fills in the passwords.
-- The owner migrates. The application gets its rights from `tributary migrate`, and none to change the audit log.
CREATE ROLE tributary_owner LOGIN PASSWORD '@OWNER_PASSWORD@';
CREATE ROLE tributary_app LOGIN PASSWORD '@APPLICATION_PASSWORD@';
CREATE DATABASE tributary OWNER tributary_owner ENCODING 'UTF8' TEMPLATE template0;
REVOKE ALL ON DATABASE tributary FROM PUBLIC;
GRANT CONNECT ON DATABASE tributary TO tributary_app;
