---
- name: Install the pinmux overlay's source
  ansible.builtin.copy:
    src: pulsekiosk-pins.dts
    dest: /opt/pulsekiosk/pulsekiosk-pins.dts
    mode: "0644"

- name: Compile it
  ansible.builtin.command:
    cmd: dtc -@ -q -I dts -O dtb -o /opt/pulsekiosk/pulsekiosk-pins.dtbo /opt/pulsekiosk/pulsekiosk-pins.dts
  changed_when: false

- name: Put it where the boot loader can read it
  ansible.builtin.copy:
    src: /opt/pulsekiosk/pulsekiosk-pins.dtbo
    dest: /boot/pulsekiosk-pins.dtbo
    remote_src: true
    mode: "0644"
  register: kiosk_overlay

- name: Read the boot loader's settings
  ansible.builtin.slurp:
    src: /boot/extlinux/extlinux.conf
  register: kiosk_extlinux

- name: Have NVIDIA's own tool add it to the boot
  when: "'pulsekiosk-pins.dtbo' not in kiosk_extlinux.content | b64decode"
  ansible.builtin.command:
    argv: [/usr/bin/python3, /opt/nvidia/jetson-io/config-by-hardware.py, -n, 1=pulsekiosk pins]
  register: kiosk_overlaid
  changed_when: true

- name: Ask for the restart that the pins need # noqa: no-handler (it belongs with this file)
  when: kiosk_overlay.changed or kiosk_overlaid.changed
  ansible.builtin.debug:
    msg: Restart this device. Until then its lamp, fill light and nurse call do nothing, and the doctor fails.
