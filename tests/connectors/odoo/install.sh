#!/bin/sh
# Unpack Odoo 19 from Debian unstable into a folder, and give it a virtual environment there.
# The list of sources is private, so the system's own packages and lists stay as they are.
# Usage: install.sh PYTHON FOLDER
set -eu
python=$1 folder=$(realpath -m "$2")
apt=$folder/apt
rm -rf "$apt" "$folder/package" "$folder/python" "$folder/postgres"
mkdir -p "$apt/lists/partial" "$apt/cache/archives/partial"
"$python" -m venv "$folder/python"
"$folder/python/bin/python" -m pip install --quiet --disable-pip-version-check \
    --requirement "$(dirname "$0")/requirements.txt"

cd "$apt"
echo "deb [signed-by=/usr/share/keyrings/debian-archive-keyring.gpg] http://deb.debian.org/debian unstable main" > sources.list
touch status
cat > apt.conf <<END
Dir::Etc::SourceList "$apt/sources.list";
Dir::Etc::SourceParts "-";
Dir::State::Lists "$apt/lists";
Dir::State::status "$apt/status";
Dir::Cache "$apt/cache";
#clear APT::Update::Post-Invoke;
#clear APT::Update::Post-Invoke-Success;
#clear Acquire::IndexTargets::deb::DEP-11;
END
apt-get -qq -c apt.conf update
apt-get -qq -c apt.conf download odoo-19
dpkg-deb -x odoo-19_*.deb "$folder/package"
rm -r "$apt"
