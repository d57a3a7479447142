// What the lab's page adds to JupyterLab. Each file has one job, and does it when it is imported.
import "./address.js";
import "./backups.js";
import "./editing.js";
import "./links.js";
import "./restoring.js";
import "./running.js";
import "./saving.js";
import "./starting.js";
import "./uploads.js";
