---
- name: Pause the idle kiosk, and gather its versions, findings and journal
  ansible.builtin.command:
    argv: "{{ kiosk_ctl + ['support'] }}"
  register: kiosk_support
  changed_when: false

- name: Keep them on this machine
  delegate_to: localhost
  become: false
  vars:
    kiosk_folder: "{{ (lookup('env', 'SUPPORT') or kiosk_checkout ~ '/out/support') | realpath }}"
  block:
    - name: Make the folder
      ansible.builtin.file:
        path: "{{ kiosk_folder }}"
        state: directory
        mode: "0755"

    - name: Write the file
      ansible.builtin.copy:
        content: "{{ kiosk_support.stdout }}\n"
        dest: "{{ kiosk_folder }}/{{ inventory_hostname }}-{{ now(utc=true, fmt='%Y%m%dT%H%M%SZ') }}.txt"
        mode: "0600"
      register: kiosk_written

    - name: Say where it is
      ansible.builtin.debug:
        msg: "{{ kiosk_written.dest }}"
