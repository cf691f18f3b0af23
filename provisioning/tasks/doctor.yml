---
- name: Pause the idle kiosk and check the device, or only send a test call
  ansible.builtin.command:
    argv: "{{ kiosk_ctl + ['test-alerts' if lookup('env', 'SEND_TEST') else 'doctor'] }}"
  register: kiosk_doctor
  changed_when: false
  failed_when: not kiosk_doctor.stdout

- name: Show the findings
  ansible.builtin.debug:
    msg: "{{ kiosk_doctor.stdout }}"
  failed_when: kiosk_doctor.rc != 0
