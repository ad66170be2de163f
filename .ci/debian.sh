# Shared by the scripts beside it.

# Install those of these Debian packages that are missing.
need() {
  local name missing=() as_root=()
  for name in "$@"; do
    [ "$(dpkg-query -Wf '${db:Status-Status}' "$name" 2>/dev/null)" = installed ] || missing+=("$name")
  done
  [ ${#missing[@]} -gt 0 ] || return 0
  [ "$(id -u)" = 0 ] || as_root=(sudo)
  local apt=("${as_root[@]}" env DEBIAN_FRONTEND=noninteractive timeout 900 apt-get -qq -o DPkg::Lock::Timeout=300)
  "${apt[@]}" update </dev/null
  "${apt[@]}" install -y --no-install-recommends "${missing[@]}" </dev/null >/dev/null
}

python3 -c 'import ensurepip' 2>/dev/null || need python3 python3-venv ca-certificates
# Without cached bytecode, each of the many medcal processes in the tests would compile it all again.
unset PYTHONDONTWRITEBYTECODE
