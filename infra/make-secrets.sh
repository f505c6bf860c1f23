#!/bin/sh
# Makes the passwords and certificates of one deployment.
#   make-secrets.sh FOLDER [HOST...]
# Each HOST is a name or IPv4 address by which sites reach this machine. DATABASE_HOST and REDIS_HOST say where the
# coordinator finds its servers, if not under their names in compose.yaml.
set -eu

fail() {
  echo "$1" >&2
  exit 2
}
[ $# -ge 1 ] || fail "Usage: $0 FOLDER [HOST...]"
folder=$1
shift
[ ! -e "$folder" ] || fail "$folder exists. New secrets would lock you out of the deployment that uses it."
here=$(cd "$(dirname "$0")" && pwd)

names=DNS:localhost,IP:127.0.0.1,DNS:coordinator,DNS:redis
for host in "$@"; do
  case $host in
    '' | *[!A-Za-z0-9.-]*) fail "\"$host\" is not a host name." ;;
    *[!0-9.]*) names=$names,DNS:$host ;;
    *) names=$names,IP:$host ;;
  esac
done

# The folder keeps others out. Its files stay readable, because each container reads them under another user id.
mkdir -m 0700 "$folder"
cd "$folder"
umask 022

key='-newkey ec -pkeyopt ec_paramgen_curve:prime256v1 -nodes'
quietly() { output=$("$@" 2>&1) || fail "$output"; }
quietly openssl req -x509 $key -days 3650 -subj '/CN=Tributary consortium' -keyout ca.key -out ca.crt \
  -addext keyUsage=critical,keyCertSign,cRLSign
for server in coordinator redis; do
  quietly openssl req $key -subj "/CN=$server" -keyout $server.key -out request.csr
  printf '%s\n' "subjectAltName=$names" basicConstraints=CA:FALSE keyUsage=critical,digitalSignature \
    extendedKeyUsage=serverAuth subjectKeyIdentifier=hash authorityKeyIdentifier=keyid >request.ext
  quietly openssl x509 -req -in request.csr -extfile request.ext -CA ca.crt -CAkey ca.key \
    -set_serial "0x$(openssl rand -hex 16)" -days 825 -out $server.crt
  chmod 0644 $server.key
done
rm request.csr request.ext
chmod 0600 ca.key

owner=$(openssl rand -hex 24)
application=$(openssl rand -hex 24)
redis=$(openssl rand -hex 24)
openssl rand -hex 24 >postgres-password
echo "postgres://tributary_owner:$owner@${DATABASE_HOST:-postgres:5432}/tributary" >owner-database-url
echo "postgres://tributary_app:$application@${DATABASE_HOST:-postgres:5432}/tributary" >database-url
echo "rediss://coordinator:$redis@${REDIS_HOST:-redis:6379}" >redis-url

# The script goes to sed on its input, where `ps` does not show the passwords.
fill() {
  sed -f - "$here/$1" <<END
s/@OWNER_PASSWORD@/$owner/
s/@APPLICATION_PASSWORD@/$application/
s/@REDIS_PASSWORD_HASH@/$(printf %s "$redis" | openssl dgst -sha256 -r | cut -c 1-64)/
END
}
fill postgres/roles.sql >roles.sql
fill redis/users.acl >users.acl

echo "The secrets are in $folder. Give ca.crt to stewards and analysts, and keep ca.key off this machine."
