---
- name: Pause the idle kiosk and check the device, or only try its calls or its outputs
  ansible.builtin.command:
    argv: "{{ kiosk_ctl + ['test-alerts' if lookup('env', 'SEND_TEST') else 'outputs' if lookup('env', 'OUTPUTS') else 'doctor'] }}"
  register: kiosk_doctor
  changed_when: false
  failed_when: not kiosk_doctor.stdout

- name: Show the findings
  ansible.builtin.debug:
    msg: "{{ kiosk_doctor.stdout }}"
  failed_when: kiosk_doctor.rc != 0

- name: Ask whoever stands at the device
  when: lookup('env', 'OUTPUTS') | length > 0
  ansible.builtin.pause:
    prompt: Is the answer to each question above yes? Type yes or no
  register: kiosk_witness
  failed_when: kiosk_witness.user_input | default('') | trim | lower not in ['y', 'yes']
