---
- name: Ask for confirmation
  ansible.builtin.assert:
    that: lookup('env', 'CONFIRM') == 'yes'
    fail_msg: This deletes the records. Run 'make backup' if you need them, then add CONFIRM=yes.
    quiet: true

- name: Stop the kiosk, unless results wait to be sent
  ansible.builtin.command:
    argv: "{{ kiosk_ctl + ['retire'] }}"
    removes: /usr/local/sbin/kioskctl

- name: Remove the kiosk, its secrets and its records
  ansible.builtin.file:
    path: "{{ item }}"
    state: absent
  loop:
    - /var/lib/pulsekiosk
    - /var/lib/pulsekiosk-screen
    - /var/cache/pulsekiosk
    - /opt/pulsekiosk
    - /etc/pulsekiosk
    - /etc/systemd/system/pulsekiosk.service
    - /etc/systemd/system/pulsekiosk-screen.service
    - /etc/systemd/system/ctrl-alt-del.target
    - /etc/systemd/system/suspend.target
    - /etc/systemd/system/default.target
    - /etc/udev/rules.d/90-pulsekiosk.rules
    - /etc/X11/xorg.conf.d/90-pulsekiosk.conf
    - /etc/X11/xorg.conf.d/91-pulsekiosk-touch.conf
    - /etc/X11/Xwrapper.config
    - /usr/local/sbin/kioskctl

- name: Remove the users
  ansible.builtin.user:
    name: "{{ item }}"
    state: absent
    force: true
  loop: [pulsekiosk, pulsekiosk-screen]

- name: Have systemd forget the units
  ansible.builtin.systemd_service:
    daemon_reload: true
