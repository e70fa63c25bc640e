# Sourced in the guest. `ask ORDER [JSON]` talks to virtual-guest.js, and `plug JSON` plugs in a new
# virtual drive, whose devices are then $TAPE and $SG.
PATH=$PATH:/usr/sbin
modprobe vhci-hcd
coproc DRIVES { exec node "$ROOT/test/lab/virtual-guest.js"; }
plugged=0

ask() {
  local answer
  echo "$*" >&"${DRIVES[1]}"
  read -r answer <&"${DRIVES[0]}"
  echo "$answer"
}

plug() {
  ask drive "$1" >/run/port
  usbip --tcp-port "$(</run/port)" attach -r 127.0.0.1 -b 1-1
  plugged=$((plugged + 1))
  export TAPE=/dev/nst$plugged SG=/dev/sg$plugged
  for _ in {1..300}; do [[ -e $TAPE && -e $SG ]] && return; sleep 0.1; done
  dmesg | tail
  exit 1
}
