---
- name: Look after the kiosks
  hosts: all
  become: "{{ ansible_user | default('') != 'root' }}"
  gather_subset: [min]
  # A few devices go first, and a release that fails on all of them goes no further.
  serial: "{{ kiosk_waves | default([1, 10, '100%']) if kiosk_action | default('') == 'provision' else '100%' }}"
  vars:
    kiosk_checkout: "{{ playbook_dir | dirname }}"
    kiosk_python: "{{ lookup('env', 'KIOSK_PYTHON') }}"
    kiosk_ctl: [/usr/local/sbin/kioskctl, "--wait-s={{ kiosk_idle_wait_s | default(900) }}"]
    kiosk_rotations:
      {normal: normal, right: right, inverted: inverted, left: left, "0": normal, "90": right, "180": inverted, "270": left}
    kiosk_touch_matrices:
      normal: 1 0 0 0 1 0 0 0 1
      right: 0 1 0 -1 0 1 0 0 1
      inverted: -1 0 1 0 -1 1 0 0 1
      left: 0 -1 1 1 0 0 0 0 1
  tasks:
    - name: Carry out {{ kiosk_action }}
      ansible.builtin.include_tasks: tasks/{{ kiosk_action }}.yml
